<?xml version='1.0' encoding='UTF-8'?>
<testsuites name="hpngcheck" tests="6" failures="0" errors="0">
  <testsuite name="net.xml" tests="6" failures="0" errors="0">
    <properties>
      <property name="version" value="0.1.0"/>
      <property name="format_version" value="1"/>
      <property name="model_hash" value="sha256:592ca1f461e9657bca970932a7373fbe539a1fb64709622b027b2383d6ba0ef4"/>
      <property name="engine" value="verify"/>
      <property name="tolerance" value="1e-06"/>
      <property name="negative-delays" value="drop"/>
      <property name="until" value="standard"/>
      <property name="one-shot" value="false"/>
      <property name="audit" value="false"/>
      <property name="cross-check" value="false"/>
    </properties>
    <testcase classname="net.xml" name="full at time 0">
      <system-out>expected 0.375 within 1e-06, got true for P&gt;=0.25 [ "up" U[0,10] tank &gt;= brim ], with probability 0.375 (3/8)</system-out>
    </testcase>
    <testcase classname="net.xml" name="heads at time 2">
      <system-out>expected 0.25 within 1e-06, got probability 0.25 (1/4)</system-out>
    </testcase>
    <testcase classname="net.xml" name="metered at time 0">
      <system-out>expected 0.875 within 1e-06, got probability 0.875 (7/8)</system-out>
    </testcase>
    <testcase classname="net.xml" name="shared at time 0">
      <system-out>expected 1 within 1e-06, got probability 1.0</system-out>
    </testcase>
    <testcase classname="net.xml" name="alive at time 2, fail.b=16">
      <system-out>expected 0.875 within 1e-09, got probability 0.875 (7/8)</system-out>
    </testcase>
    <testcase classname="net.xml" name="alive at time 4, fail.b=16">
      <system-out>expected 0.75 within 1e-09, got probability 0.75 (3/4)</system-out>
    </testcase>
  </testsuite>
</testsuites>
