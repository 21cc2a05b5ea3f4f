name: second order
page: ../../../sample_images/forms/blank.png
fields:
  member: {box: [60, 205, 224, 56], cells: 4, model: format-1.ocrp}
  packets: {box: [400, 205, 168, 56], cells: 3, empty: "0", model: format-2.ocrp}
  postcode: {box: [400, 325, 330, 56], length: 5}
  delivery:
    options: {post: [400, 457, 36, 36], pickup: [400, 497, 36, 36], courier: [400, 537, 36, 36]}
