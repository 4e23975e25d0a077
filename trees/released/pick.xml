<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick">
  <BehaviorTree ID="pick" _description="Go in, grasp the target and draw it out. An empty gripper backs off, and fails.">
    <Sequence>
      <Parallel name="approach">
        <MoveArm path="{transit}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <TryCatch>
        <SubTree ID="capture" glance="true" view="{view}"/>
        <ConfirmTarget workspace="{workspace}" target="{target}" view="{view}"/>
        <SubTree ID="go-home" workspace="{workspace}"/>
      </TryCatch>
      <TryCatch>
        <MoveGuarded name="reach in" path="{insertion}"/>
        <SubTree ID="back-off" workspace="{workspace}"/>
      </TryCatch>
      <TryCatch>
        <GraspObject workspace="{workspace}" target="{target}" grasp="{grasp}"/>
        <Sequence name="the gripper is stuck">
          <ForceSuccess>
            <SubTree ID="back-off" workspace="{workspace}"/>
          </ForceSuccess>
          <Abort code="gripper_fault" message="the gripper does not close"/>
        </Sequence>
      </TryCatch>
      <TryCatch>
        <CheckGrasp workspace="{workspace}"/>
        <Sequence name="let go and back off">
          <ReleaseObject workspace="{workspace}" grasp="{grasp}"/>
          <SubTree ID="back-off" workspace="{workspace}"/>
        </Sequence>
      </TryCatch>
      <Sequence _skipIf="!draw_out">
        <PlanRetreat workspace="{workspace}" grasp="{grasp}" path="{removal}"/>
        <MoveArm name="draw it out" path="{removal}"/>
      </Sequence>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick">
      <inout_port name="workspace"/>
      <input_port name="target"/>
      <input_port name="grasp"/>
      <input_port name="transit"/>
      <input_port name="insertion"/>
      <output_port name="removal">the way out, as followed</output_port>
      <input_port name="draw_out" type="bool" default="true">false leaves the removal to deliver</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
