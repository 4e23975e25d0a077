<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="which-objects">
  <BehaviorTree ID="which-objects" _description="Look over a place, and list and count the library objects that show there. Nothing is touched.">
    <Sequence>
      <CheckRequest objects="{objects}" places="{place}"/>
      <SubTree ID="survey-places" name="look, unless it is known" places="{place}"/>
      <RecognizeByTexture objects="{objects}"/>
      <RecognizeByDetectors objects="{objects}"/>
      <ForEachItem name="each that was asked for, by its shape too" items="{objects}" item="{object}">
        <RecognizeByShape objects="{object}"/>
      </ForEachItem>
      <NameObjects objects="{objects}" place="{place}" at_least="{at_least}" names="{names}" count="{count}"/>
    </Sequence>
  </BehaviorTree>
  <TreeNodesModel>
    <SubTree ID="which-objects">
      <input_port name="objects" type="std::string" default="">only these, separated by ;. A plain one is found only if it is named</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <input_port name="at_least" type="int" default="0">fail with not_found if there are fewer</input_port>
      <output_port name="names">the tallest first, for a ForEachItem</output_port>
      <output_port name="count"/>
      <MetadataFields><Metadata group="Asking the scene" codes="door_shut;not_found;no_path"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
