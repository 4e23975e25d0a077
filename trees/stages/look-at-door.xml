<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="look-at-door">
  <BehaviorTree ID="look-at-door" _description="Look over the places that a door sweeps, and find its handle.">
    <Sequence>
      <ChooseViewsOfDoor place="{place}" viewpoints="{viewpoints}" places="{swept}"/>
      <ForEachItem name="each place that it sweeps" items="{swept}" item="{other}">
        <SubTree ID="survey-places" places="{other}"/>
      </ForEachItem>
      <TryEachItem name="until a view shows the handle" items="{viewpoints}" item="{viewpoint}">
        <Sequence>
          <SubTree ID="take-view" viewpoint="{viewpoint}" features="false"/>
          <FindDoorHandle place="{place}"/>
        </Sequence>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="look-at-door">
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
