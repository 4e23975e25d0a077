<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="recognise-object">
  <BehaviorTree ID="recognise-object" _description="Recognise a library object in the views so far: by texture or a detector, else by shape, else by contour.">
    <Fallback>
      <Sequence name="by texture, by a detector, or from memory">
        <RecognizeByTexture objects="{object}"/>
        <RecognizeByDetectors objects="{object}"/>
        <SelectTarget objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
      <Sequence name="by shape">
        <RecognizeByShape objects="{object}"/>
        <SelectTarget objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
      <Sequence name="by contour">
        <RecognizeByContour objects="{object}"/>
        <SelectTarget objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="recognise-object">
      <input_port name="object" type="std::string">library names, separated by ;</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
