<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="Überhitzung">
      <label>The engine's too hot</label>
      <or>
        <gate name="pumps"/>
        <basic-event name="Kühler"/>
      </or>
    </define-gate>
    <define-gate name="pumps">
      <atleast min="2">
        <basic-event name="P1"/>
        <basic-event name="P2"/>
        <event name="P3"/>
        <house-event name="summer"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="Kühler"><float value="0.01"/></define-basic-event>
    <define-basic-event name="P1">
      <exponential><parameter name="wear"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="P2">
      <Weibull><float value="1250.5"/><float value="1.5"/><int value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="P3"><float value="1.5e-2"/></define-basic-event>
    <define-house-event name="summer"><constant value="true"/></define-house-event>
    <define-parameter name="wear"><float value="0.125"/></define-parameter>
  </model-data>
</opsa-mef>
