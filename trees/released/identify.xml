<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="identify">
  <BehaviorTree ID="identify" _description="Recognise an object in the views taken so far: by its print, else by its shape and colour, else by its contour.">
    <Fallback>
      <Sequence name="by print">
        <RecognizeByPrint workspace="{workspace}"/>
        <SelectTarget workspace="{workspace}" objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
      <Sequence name="by shape">
        <RecognizeByShape workspace="{workspace}" objects="{object}"/>
        <SelectTarget workspace="{workspace}" objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
      <Sequence name="by contour">
        <RecognizeByContour workspace="{workspace}" objects="{object}"/>
        <SelectTarget workspace="{workspace}" objects="{object}" place="{place}" target="{target}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="identify">
      <inout_port name="workspace"/>
      <input_port name="object" type="std::string">library names, separated by ;</input_port>
      <input_port name="place" type="std::string" default=""/>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
