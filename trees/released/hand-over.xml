<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="hand-over">
  <BehaviorTree ID="hand-over" _description="Hold the load out towards a person, and let go when they pull.">
    <Sequence>
      <PlanCarry workspace="{workspace}" to="{person}" short_by="0.45" gently="true" path="{path}"/>
      <MoveGuarded name="hold it out" path="{path}"/>
      <TryCatch>
        <CheckGrasp workspace="{workspace}"/>
        <WaitForPull/>
        <SubTree ID="stow" workspace="{workspace}"/>
      </TryCatch>
      <ReleaseObject workspace="{workspace}"/>
      <Sleep name="let them take it" msec="500"/>
      <SubTree ID="retreat" workspace="{workspace}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="hand-over">
      <inout_port name="workspace"/>
      <input_port name="person">in the frame of the arm's base</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
