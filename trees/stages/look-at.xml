<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-at">
  <BehaviorTree ID="look-at" _description="Find a library object and look at it from near, so that a load can later go on, in or beside it.">
    <Sequence>
      <CheckRequest objects="{object}" places="{place}"/>
      <SubTree ID="survey-places" name="look, unless it is known" places="{place}"/>
      <SubTree ID="locate-object" object="{object}" place="{place}" target="{target}"/>
      <ForceSuccess name="look closer, if that would help">
        <SubTree ID="scan-locality-sphere" target="{target}"/>
      </ForceSuccess>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look-at">
      <input_port name="object" type="std::string">its library name</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <output_port name="target"/>
      <MetadataFields><Metadata group="Asking the scene" codes="not_found;no_access;no_path;door_shut"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
