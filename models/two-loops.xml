<?xml version="1.0" encoding="UTF-8"?>
<!--
  Two timers that each start themselves again. One can outlast any number of firings of the other,
  so the stochastic state classes have no end.
  After figure 7 of the paper on stochastic state classes by Bucci, Piovosi, Sassoli and Vicario (2005).
-->
<HPnG memory="restart">
  <places>
    <discretePlace id="p1" marking="1"/>
    <discretePlace id="p2" marking="1"/>
  </places>
  <transitions>
    <generalTransition id="t1" cdf="uniform">
      <parameter name="a" value="0"/>
      <parameter name="b" value="1"/>
    </generalTransition>
    <generalTransition id="t2" cdf="uniform">
      <parameter name="a" value="0"/>
      <parameter name="b" value="1"/>
    </generalTransition>
  </transitions>
  <arcs>
    <discreteArc fromNode="p1" toNode="t1"/>
    <discreteArc fromNode="t1" toNode="p1"/>
    <discreteArc fromNode="p2" toNode="t2"/>
    <discreteArc fromNode="t2" toNode="p2"/>
  </arcs>
</HPnG>
