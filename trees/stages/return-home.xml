<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="return-home">
  <BehaviorTree ID="return-home" _description="Move the arm to its home posture.">
    <Sequence>
      <RecoverOn name="find a path home" codes="no_path">
        <PlanHome path="{path}"/>
        <SubTree ID="withdraw-gripper" name="back out of a narrow spot first"/>
      </RecoverOn>
      <SubTree ID="move-freely" name="move home" path="{path}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="return-home">
      <MetadataFields><Metadata group="Moving" codes="no_path;path_blocked"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
