<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-along-line">
  <BehaviorTree ID="move-along-line" _description="Bring the gripper straight to a pose, through space that is known to be free. A touch stops it.">
    <Sequence>
      <FindPose pose="{pose}" goal="{goal}"/>
      <PlanLine goal="{goal}" speed="{speed}" path="{path}"/>
      <MoveGuarded name="move" path="{path}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="move-along-line">
      <input_port name="pose">such as 0.5,0,0.3 or 0,0,0.1,180,0,0 from object cup, or a waypoint</input_port>
      <input_port name="speed" default="">metres a second; by default the cell's</input_port>
      <MetadataFields><Metadata group="Moving" codes="no_path;not_found;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
