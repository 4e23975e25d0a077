<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="place-in">
  <BehaviorTree ID="place-in" _description="Set the load down where there is room in a place, or in the middle of a vessel.">
    <IfThenElse name="a place or a vessel">
      <IsAPlace named="{into}"/>
      <SubTree ID="set-load-at" name="where there is room" to="{into}" packing="{packing}" attitude="{attitude}" turn="{turn}"/>
      <Sequence name="in its middle">
        <SubTree ID="recall-object" object="{into}" target="{other}"/>
        <SiteInObject other="{other}" site="{site}" place="{to}"/>
        <SubTree ID="set-load-at" to="{to}" site="{site}" attitude="{attitude}" turn="{turn}"/>
      </Sequence>
    </IfThenElse>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="place-in">
      <input_port name="into" type="std::string">one of the cell's places, or a library object</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart, rows; or corner, which leaves the most room</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">unchanged, standing or lying</input_port>
      <input_port name="turn" default="">degrees from the world's x axis to the load's own; by default any</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;no_support;door_shut;place_full;no_path;grasp_lost;contact"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
