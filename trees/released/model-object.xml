<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="model-object">
  <BehaviorTree ID="model-object" _description="Find the thing that stands near a position, look at it from all sides, and model it.">
    <Sequence>
      <Fallback name="where it stands">
        <LocateObject workspace="{workspace}" near="{near}" place="{place}" spot="{spot}"/>
        <Sequence name="hidden or plain, so go by the rough position" _failureIf="near == ''">
          <SetBlackboard output_key="spot" value="{near}"/>
        </Sequence>
      </Fallback>
      <SubTree ID="look-around" workspace="{workspace}" spot="{spot}" place="{place}"/>
      <Script _skipIf="near == ''" code="spot := near"/>
      <ModelObject workspace="{workspace}" spot="{spot}" place="{place}" target="{target}"/>
      <BuildOctree workspace="{workspace}" focus="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="model-object">
      <inout_port name="workspace"/>
      <input_port name="near" type="std::string" default="">its rough position as x,y in metres; by default the tallest thing</input_port>
      <input_port name="place" type="std::string" default=""/>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
