<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="is-in-place">
  <BehaviorTree ID="is-in-place" _description="Look over a place, and succeed if a library object shows there; else fail with not_found.">
    <SubTree ID="which-objects" objects="{object}" place="{place}" at_least="1"/>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="is-in-place">
      <input_port name="object" type="std::string">its library name</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <MetadataFields><Metadata group="Asking the scene" codes="door_shut;not_found;no_path"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
