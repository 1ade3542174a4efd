<?xml version="1.0" encoding="UTF-8"?>
<!--
  One day in a small drinking water plant, from six in the morning. The figures are invented.
  Time is in hours, and levels are in cubic metres.

      river > intake > [raw] > filter > [clean] > town
                                           \> rinse

  By day the town uses more than the filter delivers, and the clean water tank recovers at night.
  Two things disturb this, each at most once: the intake pump breaks and is repaired, and the filter
  clogs and is rinsed with clean water.
-->
<HPnG>
  <places>
    <continuousPlace id="raw" level="250" capacity="300"/>
    <continuousPlace id="clean" level="700" capacity="800"/>

    <discretePlace id="pump_worn" marking="1"/>
    <discretePlace id="pump_broken" marking="0"/>

    <discretePlace id="filter_used" marking="1"/>
    <discretePlace id="rinsing" marking="0"/>

    <discretePlace id="day" marking="1"/>
    <discretePlace id="night" marking="0"/>
  </places>

  <transitions>
    <continuousTransition id="intake" rate="120"/>
    <continuousTransition id="filter" rate="110"/>
    <continuousTransition id="rinse" rate="40"/>
    <continuousTransition id="day_demand" rate="130"/>
    <continuousTransition id="night_demand" rate="60"/>

    <!-- A shape above 1 is wear: the longer the pump runs, the likelier it breaks. -->
    <generalTransition id="pump_fails" cdf="weibull">
      <parameter name="shape" value="2"/>
      <parameter name="scale" value="100"/>
    </generalTransition>
    <!-- Half of all repairs take less than exp(1.5), about 4.5 hours. -->
    <generalTransition id="repair" cdf="lognormal">
      <parameter name="mu" value="1.5"/>
      <parameter name="sigma" value="0.4"/>
    </generalTransition>
    <generalTransition id="filter_clogs" cdf="uniform">
      <parameter name="a" value="8"/>
      <parameter name="b" value="40"/>
    </generalTransition>

    <deterministicTransition id="end_rinse" discTime="1.5"/>
    <deterministicTransition id="dusk" discTime="16"/>
    <deterministicTransition id="dawn" discTime="8"/>
  </transitions>

  <arcs>
    <continuousArc fromNode="intake" toNode="raw"/>
    <continuousArc fromNode="raw" toNode="filter"/>
    <continuousArc fromNode="filter" toNode="clean"/>
    <continuousArc fromNode="clean" toNode="day_demand"/>
    <continuousArc fromNode="clean" toNode="night_demand"/>
    <continuousArc fromNode="clean" toNode="rinse"/>

    <!-- The repair returns no token to pump_worn: the new pump lasts the day. -->
    <discreteArc fromNode="pump_worn" toNode="pump_fails"/>
    <discreteArc fromNode="pump_fails" toNode="pump_broken"/>
    <discreteArc fromNode="pump_broken" toNode="repair"/>
    <guardArc fromNode="pump_broken" toNode="intake" isInhibitor="true"/>

    <!-- While it is rinsed, the filter delivers nothing. -->
    <discreteArc fromNode="filter_used" toNode="filter_clogs"/>
    <discreteArc fromNode="filter_clogs" toNode="rinsing"/>
    <discreteArc fromNode="rinsing" toNode="end_rinse"/>
    <guardArc fromNode="rinsing" toNode="rinse"/>
    <guardArc fromNode="rinsing" toNode="filter" isInhibitor="true"/>

    <discreteArc fromNode="day" toNode="dusk"/>
    <discreteArc fromNode="dusk" toNode="night"/>
    <discreteArc fromNode="night" toNode="dawn"/>
    <discreteArc fromNode="dawn" toNode="day"/>
    <guardArc fromNode="day" toNode="day_demand"/>
    <guardArc fromNode="night" toNode="night_demand"/>
  </arcs>
</HPnG>
