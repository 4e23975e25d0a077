<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="list-objects">
  <BehaviorTree ID="list-objects" _description="Look round what stands in a place, and list it: recognised if the library has it, else modelled.">
    <Sequence>
      <Fallback>
        <LocateObject workspace="{workspace}" place="{place}" spot="{spot}"/>
        <Fail code="empty" message="nothing stands there"/>
      </Fallback>
      <SubTree ID="look-around" workspace="{workspace}" spot="{spot}" place="{place}"/>
      <RecognizeByPrint workspace="{workspace}"/>
      <IfThenElse>
        <ScriptCondition code="objects == ''"/>
        <ModelUnknownObjects workspace="{workspace}" place="{place}"/>
        <RecognizeByShape workspace="{workspace}" objects="{objects}"/>
      </IfThenElse>
      <Fallback>
        <ListTargets workspace="{workspace}" objects="{objects}" place="{place}" targets="{targets}"/>
        <Fail code="empty" message="none of the objects is left"/>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="list-objects">
      <inout_port name="workspace"/>
      <input_port name="objects" type="std::string" default="">library names, separated by ;. Empty means all</input_port>
      <input_port name="place" type="std::string" default=""/>
      <output_port name="targets"/>
    </SubTree>
  </TreeNodesModel>
</root>
