<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="model-unknown-object">
  <BehaviorTree ID="model-unknown-object" _description="Find the thing that stands near a position, look at it from all sides, and model it.">
    <Sequence>
      <ForgetObjects place="{place}"/>
      <Fallback name="find where it stands">
        <LocateObject near="{near}" place="{place}" spot="{spot}"/>
        <UseRoughPosition name="hidden or plain, so go by the rough position" near="{near}" spot="{spot}"/>
      </Fallback>
      <SubTree ID="look-from-all-sides" spot="{spot}" place="{place}"/>
      <ModelObject spot="{spot}" near="{near}" place="{place}" target="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="model-unknown-object">
      <input_port name="near" type="std::string" default="">its rough position as x,y in metres; by default the tallest thing</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
