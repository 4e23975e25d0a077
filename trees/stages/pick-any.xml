<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="pick-any">
  <BehaviorTree ID="pick-any" _description="Pick up whichever library object in a place can be picked, the tallest first.">
    <Sequence>
      <RequireNoLoad/>
      <SubTree ID="which-objects" place="{place}" at_least="1" names="{names}"/>
      <TryEachItem name="until one is held" items="{names}" item="{object}">
        <SubTree ID="pick-up" object="{object}" place="{place}" approach="{approach}" destination="{destination}"/>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="pick-any">
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <input_port name="approach" type="std::string" default="any">from where the gripper may come: any, above or side</input_port>
      <output_port name="object">the name of the one that is held</output_port>
      <input_port name="destination" type="std::string" default="">a place that it will go to; the grasp is chosen to suit</input_port>
      <MetadataFields><Metadata group="Picking and placing" codes="not_found;no_access;no_path;place_full;grasp_lost;holding;door_shut"/></MetadataFields>
    </SubTree>
  </TreeNodesModel>
</root>
