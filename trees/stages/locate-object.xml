<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="locate-object">
  <BehaviorTree ID="locate-object" _description="Recognise the object; if the views do not show it, look where it may be hidden, and move what hides that.">
    <RecoverOn name="until it is seen, or fits nowhere" codes="not_found" number_of_retries="30">
      <Fallback name="look for it">
        <SubTree ID="recognise-object" object="{object}" place="{place}" target="{target}"/>
        <Sequence name="search from other viewpoints">
          <BuildOctree/>
          <ChooseSearchViews place="{place}" objects="{object}" viewpoints="{viewpoints}"/>
          <TryEachItem name="until a view shows it" items="{viewpoints}" item="{viewpoint}">
            <Sequence>
              <SubTree ID="take-view" viewpoint="{viewpoint}"/>
              <SubTree ID="recognise-object" object="{object}" place="{place}" target="{target}"/>
            </Sequence>
          </TryEachItem>
        </Sequence>
        <SelectTarget name="say that it was not found" objects="{object}" place="{place}" target="{target}"/>
      </Fallback>
      <Sequence name="uncover where it could still be">
        <SubTree ID="model-neighbours" place="{place}"/>
        <PlanUncovering objects="{object}" place="{place}" moves="{moves}"/>
        <SubTree ID="make-a-move" moves="{moves}"/>
      </Sequence>
    </RecoverOn>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="locate-object">
      <input_port name="object" type="std::string">library names, separated by ;</input_port>
      <input_port name="place" type="std::string" default="">one of the cell's places; by default its first</input_port>
      <output_port name="target"/>
    </SubTree>
  </TreeNodesModel>
</root>
