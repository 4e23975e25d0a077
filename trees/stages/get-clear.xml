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
          <SubTree ID="put-down"/>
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
