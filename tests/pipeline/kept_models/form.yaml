name: seed order
page: ../../../sample_images/forms/blank.png
fields:
  member: {box: [60, 205, 224, 56], cells: 4, required: true}
  bubbles: {box: [60, 275, 224, 300], options: "0123456789", columns: 4, same_as: member}
  packets: {box: [400, 205, 168, 56], cells: 3, empty: "0"}
  postcode: {box: [400, 325, 330, 56], length: 5}
  delivery: {box: [400, 455, 36, 120], options: [post, pickup, courier], columns: 1}
  q1..q3: {box: [480, 690, 250, 132], options: ABCDE, rows: 3}
  news: {box: [60, 880, 36, 36], options: ["yes"], rows: 1}
