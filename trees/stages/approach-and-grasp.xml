<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="approach-and-grasp">
  <BehaviorTree ID="approach-and-grasp" _description="Go to the pre-grasp, check that the target is still there, reach in and close the fingers.">
    <Sequence>
      <Parallel name="go to the pre-grasp">
        <MoveArm path="{transit}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <SubTree ID="take-snapshot" view="{view}"/>
      <ConfirmTarget target="{target}" view="{view}"/>
      <MoveGuarded name="reach in" path="{insertion}"/>
      <RecoverOn name="close the fingers" codes="gripper_fault">
        <GraspObject target="{target}" grasp="{grasp}"/>
        <Sequence name="the gripper is stuck">
          <ForceSuccess name="get clear, if the arm can">
            <SubTree ID="withdraw-gripper" way_in="{insertion}"/>
          </ForceSuccess>
          <Abort name="end the run" code="gripper_fault" message="the gripper does not close"/>
        </Sequence>
      </RecoverOn>
      <CheckGrasp/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="approach-and-grasp">
      <input_port name="target"/>
      <input_port name="grasp"/>
      <input_port name="transit"/>
      <input_port name="insertion"/>
    </SubTree>
  </TreeNodesModel>
</root>
