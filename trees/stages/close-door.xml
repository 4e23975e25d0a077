<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="close-door">
  <BehaviorTree ID="close-door" _description="Shut a place's door or drawer by its handle. With none, or one that is shut, nothing is touched.">
    <SubTree ID="work-door" place="{place}" wanted="shut"/>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="close-door">
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <MetadataFields><Metadata group="Doors and drawers" codes="not_found;no_path;door_stuck;grasp_lost;contact;holding"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
