<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="find-room">
  <BehaviorTree ID="find-room" _description="Look over the destination if need be, and fail with place_full if the target fits nowhere there.">
    <TryEachItem name="from the near side, then from behind what stands there" items="near;far" item="{side}">
      <Sequence>
        <ForceSuccess name="look, if the arm can">
          <SubTree ID="survey-places" places="{to}" side="{side}" features="false"/>
        </ForceSuccess>
        <CheckRoom target="{target}" to="{to}"/>
      </Sequence>
    </TryEachItem>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="find-room">
      <input_port name="target"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
