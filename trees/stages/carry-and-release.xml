<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="carry-and-release">
  <BehaviorTree ID="carry-and-release" _description="Carry the load with the camera watching, lower it until it touches, and let go.">
    <Sequence>
      <RecoverOn name="until it is down" codes="path_blocked;contact;stale_plan" number_of_retries="5">
        <Sequence name="carry and lower">
          <CheckGrasp/>
          <Carry name="carry" path="{carry}" followed="{followed}"/>
          <CheckGrasp/>
          <Lower name="lower" path="{lowering}" placement="{placement}"/>
        </Sequence>
        <Sequence name="back up, and plan another way">
          <RememberPlacement placement="{placement}"/>
          <SubTree ID="take-snapshot" name="wait for the camera"/>
          <Fallback name="find a way back">
            <PlanRetrace way_in="{lowering}" path="{back}"/>
            <PlanBackUp followed="{followed}" path="{back}"/>
            <PlanWithdrawal path="{back}"/>
          </Fallback>
          <MoveArm name="back up" path="{back}"/>
          <PlanPlacement grasp="{grasp}" to="{to}" upright="{upright}" packing="{packing}" attitude="{attitude}"
                         site="{site}" turn="{turn}"
                         place="{place_chosen}" placement="{placement}" carry="{carry}" lowering="{lowering}"/>
        </Sequence>
      </RecoverOn>
      <EaseBack grasp="{grasp}"/>
      <Parallel name="let go">
        <GiveWay grasp="{grasp}" placement="{placement}"/>
        <ReleaseObject grasp="{placement}"/>
      </Parallel>
      <SubTree ID="withdraw-gripper" way_in="{lowering}" placement="{placement}"/>
    </Sequence>
  </BehaviorTree>

  <TreeNodesModel>
    <SubTree ID="carry-and-release">
      <input_port name="grasp"/>
      <inout_port name="place_chosen"/>
      <inout_port name="placement"/>
      <inout_port name="carry"/>
      <inout_port name="lowering"/>
      <input_port name="to" default="tray">places in order of preference, separated by ;</input_port>
      <input_port name="upright" type="bool" default="false">keep the load from tilting</input_port>
      <input_port name="packing" type="std::string" default="middle">middle, apart, rows or corner</input_port>
      <input_port name="attitude" type="std::string" default="unchanged">unchanged, standing or lying</input_port>
      <input_port name="site" default="">just where it goes; by default to a free spot</input_port>
      <input_port name="turn" default="">degrees from the world's x axis to the load's own; by default any</input_port>
    </SubTree>
  </TreeNodesModel>
</root>
