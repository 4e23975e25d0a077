<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="approach-and-grasp">
  <BehaviorTree ID="approach-and-grasp" _description="Go to the pre-grasp, look again and correct the grasp, reach in and close the fingers.">
    <Sequence>
      <Parallel name="go to the pre-grasp">
        <SubTree ID="move-freely" path="{transit}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <SubTree ID="take-snapshot" view="{view}"/>
      <ConfirmTarget target="{target}" view="{view}"/>
      <CorrectGrasp view="{view}" target="{target}" grasp="{grasp}" insertion="{insertion}" removal="{removal}"/>
      <MoveGuarded name="reach in" path="{insertion}"/>
      <RecoverOn name="close the fingers" codes="gripper_fault">
        <GraspObject target="{target}" grasp="{grasp}" removal="{removal}"/>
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
      <inout_port name="target"/>
      <inout_port name="grasp"/>
      <inout_port name="transit"/>
      <inout_port name="insertion"/>
      <inout_port name="removal" default=""/>
    </SubTree>
  </TreeNodesModel>
</root>
