<?xml version="1.0" encoding="UTF-8"?>
<!-- Emergency feedwater: one of three trains is enough. Rates are per hour. -->
<opsa-mef>
  <define-fault-tree name="Feedwater">
    <define-gate name="NoFeedwater">
      <or>
        <basic-event name="TankEmpty"/>
        <gate name="AllTrains"/>
      </or>
    </define-gate>
    <define-gate name="AllTrains">
      <and>
        <gate name="TrainA"/>
        <gate name="TrainB"/>
        <gate name="TrainC"/>
      </and>
    </define-gate>
    <define-gate name="TrainA">
      <or>
        <basic-event name="StartA"/>
        <basic-event name="RunA"/>
      </or>
    </define-gate>
    <define-gate name="TrainB">
      <or>
        <basic-event name="StartB"/>
        <basic-event name="RunB"/>
      </or>
    </define-gate>
    <define-gate name="TrainC">
      <or>
        <basic-event name="StartC"/>
        <basic-event name="RunC"/>
        <house-event name="OverhaulC"/>
      </or>
    </define-gate>
    <define-CCF-group name="Starts" model="MGL">
      <label>The pumps are of one make, and may fail to start for one reason</label>
      <members>
        <basic-event name="StartA"/>
        <basic-event name="StartB"/>
        <basic-event name="StartC"/>
      </members>
      <distribution><parameter name="start"/></distribution>
      <factors>
        <factor level="2"><parameter name="beta"/></factor>
        <factor level="3"><float value="0.3"/></factor>
      </factors>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="start"><float value="3e-3"/></define-parameter>
    <define-parameter name="beta"><float value="0.1"/></define-parameter>
    <define-parameter name="run" unit="hours-1"><float value="1e-4"/></define-parameter>
    <define-house-event name="OverhaulC"><constant value="false"/></define-house-event>
    <define-basic-event name="TankEmpty"><float value="1e-6"/></define-basic-event>
    <define-basic-event name="RunA">
      <exponential><parameter name="run"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="RunB">
      <exponential><parameter name="run"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="RunC">
      <exponential><parameter name="run"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
