<?xml version="1.0" encoding="UTF-8"?>
<!--
  Three timers run side by side; t4 waits for them all and starts them again.
  After figure 1 of the paper on stochastic state classes by Bucci, Piovosi, Sassoli and Vicario (2005).
-->
<HPnG memory="restart">
  <places>
    <discretePlace id="p1" marking="0"/>
    <discretePlace id="p2" marking="0"/>
    <discretePlace id="p3" marking="0"/>
    <discretePlace id="p4" marking="1"/>
    <discretePlace id="p5" marking="1"/>
    <discretePlace id="p6" marking="1"/>
  </places>
  <transitions>
    <generalTransition id="t1" cdf="uniform">
      <parameter name="a" value="5"/>
      <parameter name="b" value="10"/>
    </generalTransition>
    <generalTransition id="t2" cdf="uniform">
      <parameter name="a" value="2"/>
      <parameter name="b" value="8"/>
    </generalTransition>
    <generalTransition id="t3" cdf="uniform">
      <parameter name="a" value="3"/>
      <parameter name="b" value="9"/>
    </generalTransition>
    <generalTransition id="t4" cdf="uniform">
      <parameter name="a" value="2"/>
      <parameter name="b" value="4"/>
    </generalTransition>
  </transitions>
  <arcs>
    <discreteArc fromNode="p4" toNode="t1"/>
    <discreteArc fromNode="t1" toNode="p1"/>
    <discreteArc fromNode="p5" toNode="t2"/>
    <discreteArc fromNode="t2" toNode="p2"/>
    <discreteArc fromNode="p6" toNode="t3"/>
    <discreteArc fromNode="t3" toNode="p3"/>
    <discreteArc fromNode="p1" toNode="t4"/>
    <discreteArc fromNode="p2" toNode="t4"/>
    <discreteArc fromNode="p3" toNode="t4"/>
    <discreteArc fromNode="t4" toNode="p4"/>
    <discreteArc fromNode="t4" toNode="p5"/>
    <discreteArc fromNode="t4" toNode="p6"/>
  </arcs>
</HPnG>
