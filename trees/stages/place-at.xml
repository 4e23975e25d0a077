<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="place-at">
  <BehaviorTree ID="place-at" _description="Set the load down with the middle of its sole at a position.">
    <Sequence>
      <RecoverOn name="find the spot" codes="not_found;no_support">
        <SiteAtPose pose="{pose}" site="{site}" place="{to}" object="{object}" object_place="{last_seen}"/>
        <SubTree ID="which-objects" name="look for its object, marker or support" objects="{object}" place="{last_seen}"/>
      </RecoverOn>
      <SubTree ID="set-load-at" to="{to}" site="{site}" attitude="{attitude}" turn="{turn}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="place-at">
      <input_port name="pose">such as 0.05,0,0 from place tray. A roll, pitch and yaw are the load's own</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">unchanged, standing or lying</input_port>
      <input_port name="turn" default="">degrees from the world's x axis to the load's own; by default any</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;no_support;place_full;no_path;grasp_lost;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
