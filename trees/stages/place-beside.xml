<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="place-beside">
  <BehaviorTree ID="place-beside" _description="Set the load down next to a library object, in the same place.">
    <Sequence>
      <SubTree ID="recall-object" object="{object}" target="{other}"/>
      <SiteBesideObject other="{other}" site="{site}" place="{to}"/>
      <SubTree ID="set-load-at" to="{to}" site="{site}" attitude="{attitude}" turn="{turn}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="place-beside">
      <input_port name="object" type="std::string">its library name</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">unchanged, standing or lying</input_port>
      <input_port name="turn" default="">degrees from the world's x axis to the load's own; by default any</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;place_full;no_path;grasp_lost;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
