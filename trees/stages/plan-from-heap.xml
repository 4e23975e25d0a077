<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="plan-from-heap">
  <BehaviorTree ID="plan-from-heap" _description="Take an image under each light, find a part's attitude in the needle map, and plan to pick it.">
    <Sequence>
      <RecoverOn name="until frames come" codes="camera_lost" number_of_retries="7">
        <CaptureShading shading="{shading}"/>
        <Sleep name="wait for the camera" msec="500"/>
      </RecoverOn>
      <RunOnce name="the first time">
        <CalibrateLights name="calibrate the lights" shading="{shading}" table="{table}"/>
      </RunOnce>
      <SegmentHeap shading="{shading}" table="{table}" object="{object}" needles="{needles}" regions="{regions}"/>
      <TryEachItem name="a part that lies free, or else a buried one" items="tight;buried" item="{way_out}"
                   codes="not_found;no_access;no_path">
        <TryEachItem name="each region" items="{regions}" item="{region}" code_if_empty="not_found"
                     codes="not_found;no_access;no_path">
          <Sequence>
            <FindAttitude shading="{shading}" table="{table}" needles="{needles}" region="{region}" object="{object}"
                          target="{target}"/>
            <SubTree ID="plan-part-pick" way_out="{way_out}" _autoremap="true"/>
          </Sequence>
        </TryEachItem>
      </TryEachItem>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="plan-from-heap">
      <input_port name="object" type="std::string">the parts' library name</input_port>
      <input_port name="strategies" type="std::string" default="highest;planar;spatial"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <output_port name="target"/>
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
