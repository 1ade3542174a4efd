<?xml version="1.0" encoding="UTF-8"?>
<!-- Every element of the format, in parts that are independent of each other. -->
<HPnG>
  <places>
    <discretePlace id="working" marking="1"/>
    <discretePlace id="waiting" marking="2"/>
    <discretePlace id="coin" marking="0"/>
    <discretePlace id="heads" marking="0"/>
    <discretePlace id="tails" marking="0"/>
    <continuousPlace id="tank" level="0" capacity="10"/>
    <continuousPlace id="meter" level="1" capacity="inf"/>
    <continuousPlace id="source" level="0" capacity="0" infiniteCapacity="1"/>
    <continuousPlace id="left" level="0" capacity="inf"/>
    <continuousPlace id="right" level="0" capacity="inf"/>
  </places>
  <transitions>
    <generalTransition id="fail" cdf="uniform" policy="resume" priority="0" weight="1">
      <parameter name="a" value="0"/>
      <parameter name="b" value="8"/>
    </generalTransition>
    <deterministicTransition id="start" discTime="3/2" priority="1" weight="1"/>
    <immediateTransition id="head" priority="1" weight="1"/>
    <immediateTransition id="tail" priority="1" weight="3"/>
    <immediateTransition id="edge" priority="0"/>
    <continuousTransition id="pump" rate="2"/>
    <continuousTransition id="spring" rate="1"/>
    <continuousTransition id="toLeft" rate="2"/>
    <continuousTransition id="toRight" rate="2"/>
    <dynamicTransition id="count" function="max" parameter="0" factor="1">
      <continuousTransition referenceId="pump" factor="3"/>
    </dynamicTransition>
  </transitions>
  <arcs>
    <discreteArc fromNode="working" toNode="fail"/>
    <discreteArc fromNode="waiting" toNode="start" weight="2"/>
    <discreteArc fromNode="start" toNode="coin"/>
    <discreteArc fromNode="coin" toNode="head"/>
    <discreteArc fromNode="coin" toNode="tail"/>
    <discreteArc fromNode="coin" toNode="edge"/>
    <discreteArc fromNode="head" toNode="heads"/>
    <discreteArc fromNode="tail" toNode="tails"/>
    <continuousArc fromNode="pump" toNode="tank"/>
    <continuousArc fromNode="count" toNode="meter" weight="0.5"/>
    <continuousArc fromNode="spring" toNode="source"/>
    <continuousArc fromNode="source" toNode="toLeft" priority="1" share="1"/>
    <continuousArc fromNode="source" toNode="toRight" priority="1" share="3"/>
    <continuousArc fromNode="toLeft" toNode="left"/>
    <continuousArc fromNode="toRight" toNode="right"/>
    <guardArc fromNode="working" toNode="pump" weight="1"/>
    <guardArc fromNode="right" toNode="spring" weight="3" isInhibitor="1"/>
  </arcs>
</HPnG>
