<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-to">
  <BehaviorTree ID="move-to" _description="Bring the gripper to a pose by any free way, looking first if the pose's object or its place has not been seen.">
    <Sequence>
      <RecoverOn name="find the pose" codes="not_found">
        <FindPose pose="{pose}" goal="{goal}" places="{places}" object="{object}" object_place="{last_seen}"/>
        <SubTree ID="which-objects" name="look for its object or marker" objects="{object}" place="{last_seen}"/>
      </RecoverOn>
      <RecoverOn name="find a way there" codes="no_path">
        <PlanToPose goal="{goal}" path="{path}"/>
        <ForEachItem name="look over the places near it" items="{places}" item="{place}">
          <SubTree ID="survey-places" places="{place}"/>
        </ForEachItem>
      </RecoverOn>
      <SubTree ID="move-freely" path="{path}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="move-to">
      <input_port name="pose">such as 0.5,0,0.3 or 0,0,0.1,180,0,0 from object cup, or a waypoint</input_port>
      <MetadataFields><Metadata group="Moving" codes="no_path;not_found;path_blocked"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
