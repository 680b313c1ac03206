<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="NoFeedwater">
    <define-gate name="NoFeedwater">
      <or>
        <basic-event name="TankEmpty" />
        <gate name="AllTrains" />
      </or>
    </define-gate>
    <define-gate name="AllTrains">
      <and>
        <gate name="TrainA" />
        <gate name="TrainB" />
        <gate name="TrainC" />
      </and>
    </define-gate>
    <define-gate name="TrainC">
      <or>
        <gate name="StartC" />
        <basic-event name="RunC" />
        <house-event name="OverhaulC" />
      </or>
    </define-gate>
    <define-gate name="StartC">
      <or>
        <basic-event name="_StartC_" />
        <basic-event name="_StartA_StartC_" />
        <basic-event name="_StartB_StartC_" />
        <basic-event name="_StartA_StartB_StartC_" />
      </or>
    </define-gate>
    <define-gate name="TrainB">
      <or>
        <gate name="StartB" />
        <basic-event name="RunB" />
      </or>
    </define-gate>
    <define-gate name="StartB">
      <or>
        <basic-event name="_StartB_" />
        <basic-event name="_StartA_StartB_" />
        <basic-event name="_StartB_StartC_" />
        <basic-event name="_StartA_StartB_StartC_" />
      </or>
    </define-gate>
    <define-gate name="TrainA">
      <or>
        <gate name="StartA" />
        <basic-event name="RunA" />
      </or>
    </define-gate>
    <define-gate name="StartA">
      <or>
        <basic-event name="_StartA_" />
        <basic-event name="_StartA_StartB_" />
        <basic-event name="_StartA_StartC_" />
        <basic-event name="_StartA_StartB_StartC_" />
      </or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-house-event name="OverhaulC">
      <constant value="false" />
    </define-house-event>
    <define-basic-event name="TankEmpty">
      <float value="1e-6" />
    </define-basic-event>
    <define-basic-event name="RunA">
      <exponential>
        <parameter name="run" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="RunB">
      <exponential>
        <parameter name="run" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="RunC">
      <exponential>
        <parameter name="run" />
        <system-mission-time />
      </exponential>
    </define-basic-event>
    <define-basic-event name="_StartA_">
      <label>[StartA]</label>
      <mul>
        <div>
          <sub>
            <float value="1" />
            <parameter name="beta" />
          </sub>
          <float value="1" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartB_">
      <label>[StartB]</label>
      <mul>
        <div>
          <sub>
            <float value="1" />
            <parameter name="beta" />
          </sub>
          <float value="1" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartC_">
      <label>[StartC]</label>
      <mul>
        <div>
          <sub>
            <float value="1" />
            <parameter name="beta" />
          </sub>
          <float value="1" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartA_StartB_">
      <label>[StartA StartB]</label>
      <mul>
        <div>
          <mul>
            <parameter name="beta" />
            <float value="0.7" />
          </mul>
          <float value="2" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartA_StartC_">
      <label>[StartA StartC]</label>
      <mul>
        <div>
          <mul>
            <parameter name="beta" />
            <float value="0.7" />
          </mul>
          <float value="2" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartB_StartC_">
      <label>[StartB StartC]</label>
      <mul>
        <div>
          <mul>
            <parameter name="beta" />
            <float value="0.7" />
          </mul>
          <float value="2" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-basic-event name="_StartA_StartB_StartC_">
      <label>[StartA StartB StartC]</label>
      <mul>
        <div>
          <mul>
            <parameter name="beta" />
            <float value="0.3" />
          </mul>
          <float value="1" />
        </div>
        <parameter name="start" />
      </mul>
    </define-basic-event>
    <define-parameter name="run">
      <float value="0.0001" />
    </define-parameter>
    <define-parameter name="beta">
      <float value="0.1" />
    </define-parameter>
    <define-parameter name="start">
      <float value="0.003" />
    </define-parameter>
  </model-data>
</opsa-mef>
