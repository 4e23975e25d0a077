<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick">
  <BehaviorTree ID="pick" _description="Go in, grasp the target and draw it out. An empty gripper backs off, and fails.">
    <Sequence>
      <Parallel name="approach">
        <MoveArm path="{transit}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <TryCatch>
        <MoveGuarded name="reach in" path="{insertion}"/>
        <Sequence name="back off">
          <SubTree ID="retreat" workspace="{workspace}"/>
          <SubTree ID="go-home" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
      <GraspObject workspace="{workspace}" target="{target}" grasp="{grasp}"/>
      <TryCatch>
        <CheckGrasp workspace="{workspace}"/>
        <Sequence name="let go and back off">
          <ReleaseObject workspace="{workspace}" grasp="{grasp}"/>
          <SubTree ID="retreat" workspace="{workspace}"/>
          <SubTree ID="go-home" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
      <PlanRetreat workspace="{workspace}" grasp="{grasp}" path="{removal}"/>
      <MoveArm name="draw it out" path="{removal}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick">
      <inout_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="grasp"/>
      <input_port name="transit"/>
      <input_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
