<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="move-until-contact">
  <BehaviorTree ID="move-until-contact" _description="Creep along an offset until the gripper or its load touches something; else fail with no_contact.">
    <Sequence>
      <FindOffset offset="{offset}" goal="{goal}"/>
      <PlanLine goal="{goal}" touching="true" path="{path}"/>
      <MoveToTouch name="creep" path="{path}" distance="{distance}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="move-until-contact">
      <input_port name="offset">x,y,z, and perhaps roll,pitch,yaw: along the world's axes, or else from gripper</input_port>
      <output_port name="distance">metres that it went</output_port>
      <MetadataFields><Metadata group="Moving" codes="no_path;no_contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
