<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="get-clear">
  <BehaviorTree ID="get-clear" _description="After a run that was cut off: set any load down, get the gripper clear, and go home.">
    <Sequence>
      <GripAgain/>
      <RememberPick name="notice a load that has gone"/>
      <IfThenElse name="empty the gripper">
        <IsHolding/>
        <Sequence name="set the load down">
          <RecallLoad grasp="{grasp}" removal="{removal}" stood="{target}"/>
          <ForceSuccess name="look first, if the arm can get into the open">
            <Sequence>
              <Fallback name="be in the open">
                <CheckInTheOpen/>
                <Sequence name="lift it clear">
                  <PlanWithdrawal grasp="{grasp}" path="{lift}"/>
                  <MoveArm path="{lift}"/>
                </Sequence>
              </Fallback>
              <CameraIsOnTheWrist/>
              <SubTree ID="survey-places"/>
            </Sequence>
          </ForceSuccess>
          <Fallback name="where the same order would look for it, if possible">
            <SubTree ID="put-load-down" name="in the place that it came from"
                     grasp="{grasp}" removal="{removal}" target="{target}" spare=""/>
            <SubTree ID="put-down" name="wherever there is room"/>
          </Fallback>
        </Sequence>
        <LetGo name="free what the fingers may be closed on"/>
      </IfThenElse>
      <SubTree ID="return-home"/>
      <ForgetViews/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="get-clear">
      <MetadataFields><Metadata group="Moving" codes="place_full;no_path;path_blocked"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
