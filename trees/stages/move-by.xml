<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-by">
  <BehaviorTree ID="move-by" _description="Move the gripper straight by an offset, through space that is known to be free. A touch stops it.">
    <Sequence>
      <FindOffset offset="{offset}" goal="{goal}"/>
      <PlanLine goal="{goal}" speed="{speed}" path="{path}"/>
      <MoveGuarded name="move" path="{path}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="move-by">
      <input_port name="offset">x,y,z, and perhaps roll,pitch,yaw: along the world's axes, or else from gripper</input_port>
      <input_port name="speed" default="">metres a second; by default the cell's</input_port>
      <MetadataFields><Metadata group="Moving" codes="no_path;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
