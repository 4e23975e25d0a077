<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="hand-to-person">
  <BehaviorTree ID="hand-to-person" _description="Hold the load out towards a person, and let go when they pull.">
    <Sequence>
      <TrustPlaces/>
      <SpotFromBase location="{location}" on_map="{spot}" spot="{person}"/>
      <PlanCarry to="{person}" short_by="0.45" gently="true" path="{path}"/>
      <MoveGuarded name="hold it out" path="{path}"/>
      <CheckGrasp/>
      <WaitForPull/>
      <ReleaseObject/>
      <Sleep name="let them take it" msec="500"/>
      <SubTree ID="withdraw-gripper" way_in="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="hand-to-person">
      <input_port name="location"/>
      <input_port name="spot">where the person is, on the map</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
