<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="get-clear">
  <BehaviorTree ID="get-clear" _description="After a run that was cut off: set any load down, get the gripper clear, and go home.">
    <Sequence>
      <RememberPick name="notice a load that has gone"/>
      <IfThenElse name="empty the gripper">
        <IsHolding/>
        <Sequence name="set the load down">
          <ForceSuccess name="look first, if the arm is in the open">
            <Sequence>
              <CheckInTheOpen/>
              <SubTree ID="survey-places"/>
            </Sequence>
          </ForceSuccess>
          <Fallback name="where the same order would look for it, if possible">
            <Sequence name="in the place that it came from">
              <RecallLoad grasp="{grasp}" removal="{removal}" stood="{target}"/>
              <SubTree ID="put-load-down" grasp="{grasp}" removal="{removal}" target="{target}" spare=""/>
            </Sequence>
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
