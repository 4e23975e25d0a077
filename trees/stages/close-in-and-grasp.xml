<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="close-in-and-grasp">
  <BehaviorTree ID="close-in-and-grasp" _description="Follow the moving object with the gripper, and close on it. If that fails, let go and back off.">
    <TryCatch name="take it, or back off">
      <Parallel name="close in">
        <ReachTracking track="{track}" hand="{hand}" target="{target}" grasp="{grasp}" place="{place}"/>
        <OpenGripper grasp="{grasp}"/>
      </Parallel>
      <GraspObject target="{target}" grasp="{grasp}"/>
      <CheckGrasp/>
      <Sequence name="on failure: let go, and back off">
        <RememberPick target="{target}" grasp="{grasp}"/>
        <ReleaseObject grasp="{grasp}"/>
        <ForgetPlace place="{place}"/>
        <TrustPlaces/>
        <ForceSuccess name="get clear, if the arm can">
          <SubTree ID="withdraw-gripper"/>
        </ForceSuccess>
        <SubTree ID="return-home"/>
      </Sequence>
    </TryCatch>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="close-in-and-grasp">
      <input_port name="track"/>
      <input_port name="hand" default="">as it was seen; by default it is guessed</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <inout_port name="target"/>
      <inout_port name="grasp"/>
    </SubTree>
  </TreeNodesModel>
</root>
