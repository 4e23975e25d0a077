<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="model-neighbours">
  <BehaviorTree ID="model-neighbours" _description="Recognise or model all that stands around, so that each thing can be moved by itself.">
    <Sequence>
      <RecognizeByTexture/>
      <ModelUnknownObjects place="{place}" around="{target}"/>
      <BuildOctree focus="{target}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="model-neighbours">
      <input_port name="target" default="">the object that they stand around</input_port>
      <input_port name="place" type="std::string" default="">or else a place, or the cell's default place</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
