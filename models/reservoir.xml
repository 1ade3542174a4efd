<?xml version="1.0" encoding="UTF-8"?>
<!--
  A reservoir between two pumps, after figure 8.1 of Godde's thesis (2016).
  The level x rises by 1 a time unit until a pump fails. Without the inlet pump it falls by 1,
  without the outlet pump it rises by 2, and without both it stays.
-->
<HPnG>
  <places>
    <!-- A token means that the pump works: p1 is the inlet, p2 the outlet. -->
    <discretePlace id="p1" marking="1"/>
    <discretePlace id="p2" marking="1"/>
    <continuousPlace id="x" level="0" capacity="10"/>
  </places>
  <transitions>
    <!-- Each pump fails once, at about time 5. -->
    <generalTransition id="g1" cdf="normal">
      <parameter name="mu" value="5"/>
      <parameter name="sigma" value="0.5"/>
    </generalTransition>
    <generalTransition id="g2" cdf="normal">
      <parameter name="mu" value="5"/>
      <parameter name="sigma" value="0.5"/>
    </generalTransition>
    <continuousTransition id="fill" rate="2"/>
    <continuousTransition id="use" rate="1"/>
  </transitions>
  <arcs>
    <discreteArc fromNode="p1" toNode="g1"/>
    <discreteArc fromNode="p2" toNode="g2"/>
    <continuousArc fromNode="fill" toNode="x"/>
    <continuousArc fromNode="x" toNode="use"/>
    <!-- A pump runs only while its token is there. -->
    <guardArc fromNode="p1" toNode="fill"/>
    <guardArc fromNode="p2" toNode="use"/>
  </arcs>
</HPnG>
