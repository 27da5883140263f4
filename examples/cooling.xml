<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE opsa-mef>
<opsa-mef name="Cooling">
  <label>Two pump trains share a tank and a power supply. The figures are made up.</label>

  <define-fault-tree name="cooling">
    <define-gate name="no-cooling">
      <or>
        <basic-event name="tank"/>
        <and>
          <gate name="train-a"/>
          <gate name="train-b"/>
        </and>
      </or>
    </define-gate>
    <define-gate name="train-a">
      <or>
        <basic-event name="pump-a"/>
        <gate name="no-power"/>
      </or>
    </define-gate>
    <define-gate name="train-b">
      <or>
        <basic-event name="pump-b"/>
        <gate name="no-power"/>
      </or>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <basic-event name="grid"/>
        <basic-event name="diesel"/>
      </and>
    </define-gate>

    <define-CCF-group name="pumps" model="beta-factor">
      <members>
        <basic-event name="pump-a"/>
        <basic-event name="pump-b"/>
      </members>
      <distribution>
        <exponential>
          <parameter name="pump-rate"/>
          <system-mission-time/>
        </exponential>
      </distribution>
      <factor level="2"><float value="0.05"/></factor>
    </define-CCF-group>
  </define-fault-tree>

  <model-data>
    <define-parameter name="pump-rate" unit="hours-1">
      <label>Mean, error factor and confidence level</label>
      <lognormal-deviate>
        <float value="1e-5"/>
        <float value="3"/>
        <float value="0.95"/>
      </lognormal-deviate>
    </define-parameter>
    <define-basic-event name="tank">
      <label>Scale, shape and shift</label>
      <Weibull>
        <float value="4e5"/>
        <float value="2"/>
        <float value="0"/>
        <system-mission-time/>
      </Weibull>
    </define-basic-event>
    <define-basic-event name="grid">
      <label>Failure on demand, failure rate and repair rate</label>
      <GLM>
        <float value="0"/>
        <float value="2e-4"/>
        <float value="0.25"/>
        <system-mission-time/>
      </GLM>
    </define-basic-event>
    <define-basic-event name="diesel">
      <GLM>
        <float value="0.02"/>
        <float value="1e-3"/>
        <float value="0.05"/>
        <system-mission-time/>
      </GLM>
    </define-basic-event>
  </model-data>
</opsa-mef>
