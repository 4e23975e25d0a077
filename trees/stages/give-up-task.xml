<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="give-up-task">
  <BehaviorTree ID="give-up-task" _description="Go home. A later task surveys afresh, since someone may have put things right by then.">
    <Sequence>
      <SubTree ID="put-back" wanted="{put_back}"/>
      <DistrustPlaces/>
      <SubTree ID="return-home"/>
      <ForceSuccess name="see whether late frames were to blame">
        <MeasureFrameDelay/>
      </ForceSuccess>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="give-up-task">
      <input_port name="put_back" type="bool" default="true">first return to a cupboard what was taken out of it</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
