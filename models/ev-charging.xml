<?xml version="1.0" encoding="UTF-8"?>
<!--
  Just-in-time charging of an electric car, after section 8.2 of Godde's thesis (2016). The rates and
  delays are those of the case study that the HYPEG simulator publishes.
  A time unit is 10 minutes, and levels are in Wh.

  The charger first brings the battery to 40 kWh and rests, which spares the cells. After the delay tts
  (time to start) it adds the other 50 kWh in six ever slower steps, hoping to finish before the client
  returns. With a token in P1, the grid borrows 13 kWh during the rest.
-->
<HPnG>
  <places>
    <continuousPlace id="battery" level="0" capacity="90000"/>

    <!-- The car is plugged in, or has left. -->
    <discretePlace id="loading" marking="1"/>
    <discretePlace id="left" marking="0"/>

    <!-- What the charger believes about the battery. -->
    <discretePlace id="empty" marking="1"/>
    <discretePlace id="good" marking="0"/>
    <discretePlace id="full" marking="0"/>

    <!-- The charging programme. The wait for the second phase runs beside the first phase. -->
    <discretePlace id="first_phase" marking="1"/>
    <discretePlace id="waiting" marking="1"/>
    <discretePlace id="step1" marking="0"/>
    <discretePlace id="step2" marking="0"/>
    <discretePlace id="step3" marking="0"/>
    <discretePlace id="step4" marking="0"/>
    <discretePlace id="step5" marking="0"/>
    <discretePlace id="step6" marking="0"/>

    <!-- The grid will ask for energy, or is taking it. -->
    <discretePlace id="P1" marking="0"/>
    <discretePlace id="lending" marking="0"/>
  </places>

  <transitions>
    <!-- The client is back after about 9 hours, and the second phase starts after about 8. -->
    <generalTransition id="client_returned" cdf="uniform">
      <parameter name="a" value="52"/>
      <parameter name="b" value="56"/>
    </generalTransition>
    <generalTransition id="tts" cdf="uniform">
      <parameter name="a" value="46"/>
      <parameter name="b" value="50"/>
    </generalTransition>

    <!-- The charger takes 30 seconds to react. -->
    <deterministicTransition id="notice_charge" discTime="0.05"/>
    <deterministicTransition id="notice_full" discTime="0.05"/>

    <deterministicTransition id="end_first_phase" discTime="2"/>
    <deterministicTransition id="end_step1" discTime="1"/>
    <deterministicTransition id="end_step2" discTime="1"/>
    <deterministicTransition id="end_step3" discTime="1"/>
    <deterministicTransition id="end_step4" discTime="1"/>
    <deterministicTransition id="end_step5" discTime="1"/>
    <deterministicTransition id="end_step6" discTime="1"/>

    <!-- The power of each part of the programme. These move nothing themselves: load adds them up. -->
    <continuousTransition id="first_power" rate="20000"/>
    <continuousTransition id="power1" rate="17000"/>
    <continuousTransition id="power2" rate="15000"/>
    <continuousTransition id="power3" rate="9000"/>
    <continuousTransition id="power4" rate="5000"/>
    <continuousTransition id="power5" rate="3000"/>
    <continuousTransition id="power6" rate="1000"/>
    <dynamicContinuousTransition id="load">
      <pid>first_power</pid>
      <pid>power1</pid>
      <pid>power2</pid>
      <pid>power3</pid>
      <pid>power4</pid>
      <pid>power5</pid>
      <pid>power6</pid>
    </dynamicContinuousTransition>

    <!-- The grid draws from time 4 to time 5. -->
    <deterministicTransition id="start_drain" discTime="4"/>
    <deterministicTransition id="end_drain" discTime="1"/>
    <continuousTransition id="drain" rate="13000"/>
  </transitions>

  <arcs>
    <!-- Current flows while the car is plugged in and not known to be full. -->
    <continuousArc fromNode="load" toNode="battery"/>
    <guardArc fromNode="loading" toNode="load"/>
    <guardArc fromNode="full" toNode="load" isInhibitor="true"/>
    <discreteArc fromNode="loading" toNode="client_returned"/>
    <discreteArc fromNode="client_returned" toNode="left"/>

    <!-- Watching the battery. Weight 0 asks for "not empty". -->
    <guardArc fromNode="battery" toNode="notice_charge" weight="0"/>
    <discreteArc fromNode="empty" toNode="notice_charge"/>
    <discreteArc fromNode="notice_charge" toNode="good"/>
    <guardArc fromNode="battery" toNode="notice_full" weight="90000"/>
    <discreteArc fromNode="good" toNode="notice_full"/>
    <discreteArc fromNode="notice_full" toNode="full"/>

    <!-- First phase. -->
    <guardArc fromNode="first_phase" toNode="first_power"/>
    <discreteArc fromNode="first_phase" toNode="end_first_phase"/>

    <!-- Second phase: one token walks through the steps, and switches on the power of each. -->
    <discreteArc fromNode="waiting" toNode="tts"/>
    <discreteArc fromNode="tts" toNode="step1"/>
    <guardArc fromNode="step1" toNode="power1"/>
    <discreteArc fromNode="step1" toNode="end_step1"/>
    <discreteArc fromNode="end_step1" toNode="step2"/>
    <guardArc fromNode="step2" toNode="power2"/>
    <discreteArc fromNode="step2" toNode="end_step2"/>
    <discreteArc fromNode="end_step2" toNode="step3"/>
    <guardArc fromNode="step3" toNode="power3"/>
    <discreteArc fromNode="step3" toNode="end_step3"/>
    <discreteArc fromNode="end_step3" toNode="step4"/>
    <guardArc fromNode="step4" toNode="power4"/>
    <discreteArc fromNode="step4" toNode="end_step4"/>
    <discreteArc fromNode="end_step4" toNode="step5"/>
    <guardArc fromNode="step5" toNode="power5"/>
    <discreteArc fromNode="step5" toNode="end_step5"/>
    <discreteArc fromNode="end_step5" toNode="step6"/>
    <guardArc fromNode="step6" toNode="power6"/>
    <discreteArc fromNode="step6" toNode="end_step6"/>

    <!-- Lending to the grid. -->
    <discreteArc fromNode="P1" toNode="start_drain"/>
    <discreteArc fromNode="start_drain" toNode="lending"/>
    <discreteArc fromNode="lending" toNode="end_drain"/>
    <guardArc fromNode="lending" toNode="drain"/>
    <continuousArc fromNode="battery" toNode="drain"/>
  </arcs>
</HPnG>
