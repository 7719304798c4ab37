from django.urls import path

from contracts.views import half_hours, new_upload, registers, uploads

urlpatterns = [
    path("contracts/", registers.ContractList.as_view(), name="contracts"),
    path("contracts/suggestions/", registers.contract_suggestions, name="contract-suggestions"),
    path("parties/", registers.PartyList.as_view(), name="parties"),
    path("parties/suggestions/", registers.party_suggestions, name="party-suggestions"),
    path("documents/generator-failures/", registers.FailureList.as_view(), name="failures"),
    path("uploads/", uploads.UploadList.as_view(), name="uploads"),
    path("uploads/new/", new_upload.choose_files, name="upload-new"),
    path("uploads/new/<slug:kind_key>/<slug:token>/", new_upload.preview, name="upload-preview"),
    path("uploads/templates/<slug:kind_key>/", new_upload.template, name="upload-template"),
    path("uploads/half-hours/", half_hours.half_hours, name="half-hours"),
    path("uploads/<int:pk>/", uploads.upload_page, name="upload"),
    path("uploads/<int:pk>/files/<int:position>/", uploads.original_file, name="upload-file"),
]
