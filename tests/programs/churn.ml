(* Allocates, collects and unmarshals until it is killed, so that it can be stopped at any moment.
   Each of its 64 tables holds a string that starts with "anchor". *)
module Table = Map.Make (String)

type entry = { name : string; weight : float; next : unit -> int; parts : int array }

let entry i =
  let name = string_of_int i in
  { name; weight = float i; next = (fun () -> String.length name + i); parts = Array.make (i mod 9) i }

let rec fill table count =
  if count = 0 then table
  else
    let made = entry (Random.int 100_000) in
    fill (Table.add made.name made table) (count - 1)

let make i = ("anchor" ^ string_of_int i, fill Table.empty 40, Array.make (200 + (9 * i)) (Some i))
let tables = Array.init 64 make
let weak = Weak.create 64

let () =
  print_endline "ready";
  while true do
    let i = Random.int 64 in
    let anchor, table, array = tables.(i) in
    let copy : string list = Marshal.from_string (Marshal.to_string (List.map fst (Table.bindings table)) []) 0 in
    Weak.set weak i (Some copy);
    Gc.finalise ignore (ref (Hashtbl.hash copy));
    tables.(i) <- (anchor, fill Table.empty 40, Array.copy array)
  done
