<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-from-depth">
  <BehaviorTree ID="plan-from-depth" _description="Recognise all the parts of a heap by their shape, and plan to pick one, the topmost first.">
    <Sequence>
      <RecognizeParts object="{object}" parts="{parts}"/>
      <TryEachItem name="a part that lies free, or else a buried one" items="tight;buried" item="{way_out}"
                   codes="no_access;no_path">
        <TryEachItem name="each part" items="{parts}" item="{part}" codes="no_access;no_path">
          <Sequence>
            <SingleOutPart part="{part}" target="{target}"/>
            <SubTree ID="plan-part-pick" way_out="{way_out}" _autoremap="true"/>
          </Sequence>
        </TryEachItem>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-from-depth">
      <input_port name="object" type="std::string">the parts' library name</input_port>
      <output_port name="target"/>
      <input_port name="strategies" type="std::string" default="highest;planar;spatial"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <output_port name="grasp"/>
      <output_port name="transit">the free path to the pre-grasp</output_port>
      <output_port name="insertion">from there to the grasp</output_port>
      <output_port name="removal">the way out with the load</output_port>
      <output_port name="place_chosen"/>
      <output_port name="placement"/>
      <output_port name="carry">the free path to above the spot</output_port>
      <output_port name="lowering"/>
    </SubTree>
  </TreeNodesModel>
</root>
