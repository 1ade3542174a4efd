<?xml version="1.0" encoding="UTF-8"?>
<!-- A race of two uniform delays with functions of the marking: the quick one wins with probability 3/4. -->
<HPnG memory="restart">
  <places>
    <discretePlace id="ready" marking="1"/>
    <discretePlace id="won" marking="0"/>
  </places>
  <transitions>
    <generalTransition id="quick" cdf="uniform" enablingFunction="won = 0" weightFunction="1 + ready">
      <update place="won" value="2"/>
      <reset transition="slow"/>
      <parameter name="a" value="0"/>
      <parameter name="b" value="1"/>
    </generalTransition>
    <generalTransition id="slow" cdf="uniform">
      <parameter name="a" value="0"/>
      <parameter name="b" value="2"/>
    </generalTransition>
  </transitions>
  <arcs>
    <discreteArc fromNode="ready" toNode="quick"/>
    <discreteArc fromNode="ready" toNode="slow"/>
  </arcs>
</HPnG>
