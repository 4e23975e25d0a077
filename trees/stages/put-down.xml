<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="put-down">
  <BehaviorTree ID="put-down" _description="Set any load down where it stood, or else wherever there is room.">
    <Fallback>
      <HasNoLoad/>
      <Sequence name="empty the gripper">
        <RecallLoad grasp="{grasp}" removal="{removal}" stood="{target}"/>
        <Fallback name="find it a spot">
          <Sequence name="where it stood">
            <CheckGrasp/>
            <PlanReturn grasp="{grasp}" removal="{removal}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
            <SubTree ID="carry-and-release" grasp="{grasp}" to="" upright="true" place_chosen="{place}"
                     placement="{placement}" carry="{carry}" lowering="{lowering}"/>
          </Sequence>
          <SubTree ID="make-safe" name="wherever there is room" target="{target}" grasp="{grasp}"/>
        </Fallback>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="put-down">
      <MetadataFields><Metadata group="Picking and placing" codes="place_full;no_path"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
