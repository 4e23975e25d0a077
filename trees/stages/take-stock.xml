<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="take-stock">
  <BehaviorTree ID="take-stock" _description="Recognise all that stands in a place, and model from all sides what the library lacks.">
    <Sequence>
      <SubTree ID="survey-places" places="{place}"/>
      <RecognizeByTexture/>
      <RecognizeByDetectors/>
      <ForceSuccess name="if anything is still unknown">
        <Sequence>
          <LocateObject place="{place}" spot="{spot}"/>
          <SubTree ID="look-from-all-sides" spot="{spot}" place="{place}"/>
          <RecognizeByTexture/>
          <ForEachItem name="each object asked for" items="{objects}" item="{object}">
            <RecognizeByShape objects="{object}"/>
          </ForEachItem>
          <ModelUnknownObjects place="{place}"/>
        </Sequence>
      </ForceSuccess>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="take-stock">
      <input_port name="objects" type="std::string" default="">library names to look for by shape too, separated by ;</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
